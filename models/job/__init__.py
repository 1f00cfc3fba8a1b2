"""The job: programs, parts and passes, learnt from their repetition. docs/jobs.md explains it.

tracker -> repeats, library     which program is running
        -> follower -> call     which tool call of it
                    -> comparison -> locators, band, leaps, levels
                                where in the call, and whether the load is as usual
                    -> learning -> memory, evidence -> rise, hardness
                                what the call teaches, and what it says of wear
"""
