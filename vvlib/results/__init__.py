"""What every analysis shares: how results are remembered, frozen and stored."""
