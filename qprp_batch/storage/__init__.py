"""Files and folders, local or on S3. It knows nothing of what they hold.

Start with `location`.
"""
