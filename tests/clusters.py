"""A Dask cluster that listens only on this computer, and only on free ports."""

from distributed import LocalCluster


def local_cluster(workers, threads=1, processes=False):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
    )
