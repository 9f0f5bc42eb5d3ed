"""What the site, the API, MQTT and the glass show: facts and their assessment, put into words."""
