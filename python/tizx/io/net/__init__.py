"""The computer's side of the two-way link: an interface, a socket, and files for Wireshark."""
