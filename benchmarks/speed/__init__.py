"""Commonwatt's speed and memory, beside plain Mesa, its peers and the limit.

Each contender is a module that runs in a process of its own, so that its peak memory
is its own and a peer can have its own environment. It is given the job's folder, and
prints its seconds and its totals as JSON.
"""
