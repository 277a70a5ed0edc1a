"""A replication package: a paper of one's own, with all that remaking its tables takes."""
