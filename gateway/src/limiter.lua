-- Takes a place in every sliding one-second window in KEYS, or in none.
-- ARGV: a unique token, then one limit per key. Returns 0, or the milliseconds to wait.
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local wait = 0
for index, key in ipairs(KEYS) do
    redis.call('ZREMRANGEBYSCORE', key, 0, now - 1000)
    local over = redis.call('ZCARD', key) - tonumber(ARGV[index + 1])
    if over >= 0 then
        local blocking = redis.call('ZRANGE', key, over, over, 'WITHSCORES')
        wait = math.max(wait, blocking[2] + 1000 - now)
    end
end
if wait == 0 then
    for _, key in ipairs(KEYS) do
        redis.call('ZADD', key, now, ARGV[1])
        redis.call('PEXPIRE', key, 2000)
    end
end
return wait
