"""Write the files that users ask for, and never over their music."""
