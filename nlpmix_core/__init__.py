"""How many distinct groups are in your data, and how sure can you be?"""
