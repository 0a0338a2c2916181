from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import OpenBLASController, threadpool_info, threadpool_limits

from gwcube.kernels.threads import one_blas_thread


def counts():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def held_and_lifted():
    with one_blas_thread():
        held = counts()
    return held, counts()


def test_any_thread_can_hold_blas_to_one_and_lift_that():
    held_and_lifted()  # loads the libraries
    limit = threadpool_limits(2, "blas")
    getattr(OpenBLASController, "clear_controlling_thread", lambda: None)()
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        found = [pool.submit(held_and_lifted).result() for pool in (first, second)]
    with limit:
        assert found == [({1}, {2})] * 2
