"""The pipeline: blocks and commands in, messages out. It has no thread and no socket.

Start at pipeline.py, which owns one of each part:

    signals     streams to the signal path (dsp)       turret    the mounted edges
    control     what the control's reports mean        edges     one edge and its estimator
    jobs        load frames to the job tracker         profiles  what an estimator starts from
    updater     features to wear, cuts and alarms      alarms    their ISA-18.2 states
    tooling     changes of tool, edge and conditions   status    the state that is shown
"""
