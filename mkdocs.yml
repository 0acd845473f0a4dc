site_name: gridet
