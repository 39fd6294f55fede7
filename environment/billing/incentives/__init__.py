"""What the state pays a community for the energy that it generates or shares."""
