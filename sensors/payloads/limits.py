"""What one message may hold. Each limit is well above real use; past one, the whole message is refused."""

MAX_PAYLOAD_BYTES = 4_000_000
MAX_DEPTH = 32
MAX_LIST_LENGTH = 50_000
MAX_VALUES = 500_000  # one that feeds several zones counts for each
MAX_UNKNOWN_NAMES = 20_000  # different tags that nothing uses
MAX_NAME_LENGTH = 1000  # of a topic, a tag or a path

MAX_AHEAD_S = 300  # how far a reading's time may be past its arrival

MAX_CACHED_TOPICS = 20_000
MAX_SPARKPLUG_SENDERS = 5000  # nodes and devices whose births are remembered
MAX_SPARKPLUG_METRICS = 500_000
