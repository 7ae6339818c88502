"""Pictures. In the engine a picture is rows from the top, of sRGB values from 0 to 1 with straight alpha."""
