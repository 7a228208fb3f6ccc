"""What a run says of itself: the verification, the report and the replication README."""
