web: holdfast api
worker: holdfast worker
release: holdfast migrate
