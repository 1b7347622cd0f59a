return { redis_port = tonumber(os.getenv("REDIS_PORT")) }
