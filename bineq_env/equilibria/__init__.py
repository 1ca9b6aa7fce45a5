"""What a rule comes to when every generator chooses its offers strategically."""
