"""The forms in which networks are saved. Each reader gives `Links`; `networks.read_network` chooses one."""
