"""A Ray cluster of two one-core nodes on loopback. A line on standard input removes the second;
"grow" adds one of two cores.
"""

import os
import sys

from td2048.sweeping.ray_startup import OBJECT_STORE_BYTES, contained_ray, supervised_folder

with supervised_folder() as (folder, note_processes), contained_ray(fresh_token=False):
    os.environ["RAY_TMPDIR"] = folder
    from ray.cluster_utils import Cluster

    node = {"num_cpus": 1, "num_gpus": 0, "object_store_memory": OBJECT_STORE_BYTES, "memory": 10**9}
    cluster = Cluster(initialize_head=True, head_node_args={**node, "include_dashboard": False})
    try:
        second = cluster.add_node(**node)
        cluster.wait_for_nodes()
        note_processes()
        print(cluster.address, flush=True)
        for line in sys.stdin:
            if "grow" in line:
                cluster.add_node(**node | {"num_cpus": 2})
                note_processes()
            else:
                cluster.remove_node(second, allow_graceful=False)
    finally:
        cluster.shutdown()
