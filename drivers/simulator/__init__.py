"""A simulated rig: signals made from measured cuts, sent as frames on a pty.

It plays one tool of Oraby's table, a pass for each row, with 3 s of air between passes. Forces and
the wear mode's amplitude are the measured ones. An empty amplitude holds the last, and the one
empty force moves with the other two. A row whose radial force is more than twice the last (tools 4,
13, 19 and 24) steps up half way through its pass.

All else is invented: entry and exit ramps, noise, spindle ripple, zero drift, the course of the
heat, the wandering of the mode, and the strength of six other modes. The rig applies Oraby's
cross-talk and heat drift, and its converters quantise and clip. The tests hold the forces that come
back through the whole pipeline to 1% or 5 N of the rows, and the amplitude to 5%.

The job is a flange of four tools. T1's forces rise as those of Oraby's tool 10 did, and an edge
snaps off in the seventh part. The program, the spindle and the blanks are invented.
"""
