"""A Dask cluster on this machine, which can run beside that of another test."""

from distributed import LocalCluster


def local_cluster(workers, **options):
    # Even without a dashboard, every scheduler would ask for port 8787, and warn if it is taken.
    return LocalCluster(
        n_workers=workers,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **options,
    )
