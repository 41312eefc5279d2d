"""The one reader of users' tables: I-V curves and irradiance."""
