"""Checks of kinpmf against simulation and published results, and its benchmark."""
