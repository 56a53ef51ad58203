"""Audio in: microphones, files and pipes, as blocks of mono float32 samples."""
