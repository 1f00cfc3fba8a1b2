"""Wires drivers, dsp and models into the daemon, its clients and its commands.

Each package imports only from those below it, which import-linter checks.

Desk tools: a person starts them, and they end.

    cli          the `lathewatch` command
    calibration  calibration runs and their fit
    demo         the simulated rig, with a real daemon on it
    evaluation   scores the wear estimator on a table of cuts
    planning     tables, text and plots for `life` and `plan`
    replay       a recording through the pipeline
    terminal     words and flags for a person at a terminal

Beside the lathe, all shift.

    daemon       the threads and processes
    refit        fits a profile to the journal, in a process of its own
    screen       the operator's web page
    doctor       checks of the set-up, which the screen runs too
    cnc          the links to the control, and the orders for it
    sources      makes the devices that the settings describe
    store        the journal, and InfluxDB
    bus          ZeroMQ
    core         the pipeline: samples and commands in, messages out. Start reading here
    settings     the settings file and the calibration file
    children, errors, files, priority, units, validation
"""
