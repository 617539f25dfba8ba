"""The moves. Each proposes a trial conformation, and works on either engine."""
