"""`base-stock+farsighted` with its constants set afresh in each period, as a learner would.

Stored agents rest on the features and the dials. To change what one means, give it a new name.
"""
