"""Tables of text, as devices, programs and people save them."""
