"""The CNC, over MTConnect: following its tool and conditions, and serving wear to its agent."""
