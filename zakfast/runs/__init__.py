"""Drive a case in its run folder, stop and resume it, and read the folder. Nothing here knows the scheme."""
