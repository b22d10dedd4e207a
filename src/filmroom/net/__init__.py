"""Associations and DIMSE clients. Import from the modules: `protocol` must load without `socket`.

Without I/O: pdu, pdu_codec, command, status, negotiation, framing and protocol.
On sockets: tls, certificates, channel, association, incoming and listener.
Clients: peer, client (connect, echo), query_client (find, move, get) and store_client.
"""
