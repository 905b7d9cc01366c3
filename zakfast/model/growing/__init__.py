"""What a growing grid must know of the Zakharov system: its instabilities, and how its profiles move."""
