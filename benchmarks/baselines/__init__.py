"""What the paper compares PrivLava with, built on privlava as the single-table synthesizer."""
