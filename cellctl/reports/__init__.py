"""What people read: terminal summaries and reports."""
