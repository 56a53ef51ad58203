"""The network servers: `cwr serve` speaks the Wyoming and vosk-server protocols, and `page` is `cwr ui`.

Each client's audio has a decoder of its own. The templates are shared and never change.
"""
