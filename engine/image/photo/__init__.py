"""The front end that every task puts a picture through: margins, single tiles, and flattening a photo."""
