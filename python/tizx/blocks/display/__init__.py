"""The monitors' insides. Only `panel` and the views import Qt, and only once a monitor is made."""
