"""What a run is: its keys, presets, schedules, studies, identity and labels."""
