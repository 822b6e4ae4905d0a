"""What two or more services need: messages, geodesy, tracks, the stage contract and its runners."""
