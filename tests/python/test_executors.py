from concurrent.futures import ThreadPoolExecutor

import gainsmith
import pytest
from dask.distributed import Client, LocalCluster
from judge import PLANTS

OPTIONS = {"objective": "hinf", "seed": 3, "starts": 40, "max_gain": 5}


@pytest.fixture(scope="module")
def alone():
    return gainsmith.design(PLANTS / "two-carts.json", **OPTIONS)


@pytest.fixture
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as connected:
        yield connected


@pytest.mark.parametrize("parts", [1, 3, 50])
def test_any_number_of_parts_gives_the_same_gain(parts, alone):
    with ThreadPoolExecutor(2) as pool:
        assert (
            gainsmith.design(PLANTS / "two-carts.json", executor=pool, parts=parts, **OPTIONS).K_exact == alone.K_exact
        )


def test_a_cluster_gives_the_same_gain_and_the_same_schedule(client, alone):
    assert (
        gainsmith.design(PLANTS / "two-carts.json", executor=client.get_executor(), **OPTIONS).K_exact == alone.K_exact
    )
    schedule = [([[0, 1], [speed, -1]], [[0], [1]], [[1, 0]]) for speed in range(1, 5)]
    spread = gainsmith.design_each(schedule, executor=client.get_executor())
    assert [own.K_exact for own in spread] == [own.K_exact for own in gainsmith.design_each(schedule)]


def test_a_worker_that_dies_in_a_task_changes_nothing(client, alone, tmp_path):
    marker = tmp_path / "died"

    def dies_once(task):
        import os

        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return task()
        os._exit(1)

    class Unlucky:
        def submit(self, task):
            return client.submit(dies_once, task, pure=False)

    assert gainsmith.design(PLANTS / "two-carts.json", executor=Unlucky(), **OPTIONS).K_exact == alone.K_exact
    assert marker.exists()
    marker.unlink()
    plant = [[0, 1, 0], [-1, 0, 1], [0, 0, -2]], [[0], [0], [2]], [[1, 0, 0], [0, 1, 0]]
    proved = gainsmith.design(plant, executor=Unlucky(), parts=3, gap=0.03)
    low, high = proved.proved_cost
    assert marker.exists()
    assert 0.97 * high <= low <= 5.947117 <= high
    assert gainsmith.verify(proved.certificate).valid
