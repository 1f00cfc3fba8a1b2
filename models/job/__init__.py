"""The job: programs, parts and passes, learnt from their repetition. docs/jobs.md explains it.

tracker -> repeats, library     which program is running
        -> follower -> call     which tool call of it
                    -> comparison -> locators, overrides, levels
                                where in the call, and how heavy each pass was
                                  -> checks -> band, leaps; last_pass
                                whether the load is as usual
                    -> learning -> memory, evidence -> rise, hardness
                                what the call teaches, and what it says of wear
"""
