"""The codecs, behind one interface and one registry. Not part of the supported interface."""
