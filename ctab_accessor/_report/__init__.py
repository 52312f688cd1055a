"""The one-call report: frames, sentences made from them, and their export."""
