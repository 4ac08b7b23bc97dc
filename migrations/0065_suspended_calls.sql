ALTER TYPE end_reason ADD VALUE 'suspended';
