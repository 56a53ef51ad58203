"""The actions `mqtt` and `http`."""
