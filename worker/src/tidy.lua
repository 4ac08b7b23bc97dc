-- Drops what apalis-redis would keep for ever, and returns the number of waiting tasks.
-- KEYS: scheduled, active, data, meta prefix, then the sets of finished tasks. ARGV: the wedge limit.
local function drop(ids)
    for _, id in ipairs(ids) do
        redis.call('HDEL', KEYS[3], id)
        redis.call('DEL', KEYS[4] .. ':' .. id)
    end
end

for index = 5, #KEYS do
    drop(redis.call('SPOP', KEYS[index], 2000))
end

-- A fetch fails for good once 8,000 tasks are due. Their rows are dispatched again anyway.
if redis.call('ZCARD', KEYS[1]) > tonumber(ARGV[1]) then
    drop(redis.call('ZRANGE', KEYS[1], 0, -1))
    redis.call('DEL', KEYS[1])
end

return redis.call('ZCARD', KEYS[1]) + redis.call('LLEN', KEYS[2])
