"""The pipeline that live, replay and demo share: blocks and commands in, messages out."""
