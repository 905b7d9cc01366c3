"""One job on several threads, and one round over several ranks."""
