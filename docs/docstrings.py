"""An extension for the API reference, which shows each docstring's examples as code."""

import re

import griffe

EXAMPLE = re.compile(r"^( *)>>> .*(?:\n.+)*", re.M)


class FenceExamples(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = EXAMPLE.sub(r"\1```pycon\n\g<0>\n\1```", obj.docstring.value)
