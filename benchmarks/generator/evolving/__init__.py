"""Problems in time from physics, whose difficulty lies in their solutions."""
